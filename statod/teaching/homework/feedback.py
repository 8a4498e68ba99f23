"""A student's feedback page.

nbgrader's own page prints the hidden checks, runs any script in the student's text, and loads
MathJax from outside. This one does none of the three.
"""

import jinja2

from statod.teaching.homework.results import Result

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ result.homework }}: feedback for {{ result.student }}</title>
<style>
:root { color-scheme: light dark; }
body { font: 1rem/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem;
       overflow-wrap: anywhere; }
section { border-left: 4px solid #d55e00; margin: 1.5rem 0; padding: 0.1rem 1rem; }
section.full { border-color: #0072b2; }
section.waiting { border-color: #999; }
h2 { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem;
     font-size: 1.1rem; margin: 0.4rem 0; }
h2 span + span { white-space: nowrap; }
.comment, blockquote { white-space: pre-wrap; }
pre, blockquote { background: #8882; margin: 0.5rem 0; padding: 0.75rem; overflow-x: auto; }
</style>
</head>
<body>
<h1>Homework {{ result.homework }}</h1>
<p>Feedback for <strong>{{ result.student }}</strong>:
<strong>{{ "%g" % result.earned() }} of {{ "%g" % result.possible }}</strong>
{%- if result.unmarked %} so far. Your written work has yet to be marked{% endif %}.</p>
{% if result.notes %}
<ul>{% for note in result.notes %}<li>{{ note }}</li>{% endfor %}</ul>
{% endif %}
{% for item in result.items %}
<section class="{{ 'waiting' if item.mark is none else 'full' if item.mark == item.points }}">
<h2><span>{{ item.title }}</span>
<span>{% if item.mark is none %}not yet marked, worth{% else %}{{ "%g" % item.mark }} of{% endif %}
{{ "%g" % item.points }}</span></h2>
{% if item.comment %}<p class="comment">{{ item.comment }}</p>{% endif %}
{% if item.work and item.written %}
<blockquote>{{ item.work }}</blockquote>
{% elif item.work %}
<details{{ " open" if not item.mark }}><summary>Your code</summary>
<pre>{{ item.work }}</pre></details>
{% endif %}
</section>
{% endfor %}
</body>
</html>
"""
_TEMPLATE = jinja2.Environment(autoescape=True).from_string(_PAGE)


def feedback_page(result: Result) -> str:
    """The marks and the reasons for them, as one HTML file that needs no other."""
    return _TEMPLATE.render(result=result)
