title: Statistical Orbit Determination
author: the statod contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, build, tests, tools, homework, book/homework]
bibtex_bibfiles: [book/references.bib]

# statod.teaching.site runs the notebooks first, side by side, and keeps each run in _build/runs
# until the notebook's code or the library changes.
execute:
  execute_notebooks: force
  timeout: 900

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

html:
  favicon: book/_static/icon.svg

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx_exercise
    - sphinx_proof
    - statod.teaching.site
  config:
    language: en
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none  # The docstrings give shapes and units, which say more.
    toc_object_entries_show_parents: hide
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_domain_indices: false
    html_static_path: [book/_static]
    html_css_files: [book.css, slider.css]
    html_js_files: [slider.js]
    html_theme_options:
      navbar_persistent: []  # The phone menu does not open otherwise.
    myst_dmath_double_inline: true
    myst_heading_anchors: 3
    nb_ipywidgets_js: {}  # These would be fetched from outside.
    nb_merge_streams: true
    # A part may be built with none of its chapters.
    suppress_warnings: [myst.domains, etoc.glob]
