format: jb-book
root: book/index
parts:
  - caption: Before you begin
    chapters:
      - file: book/preface
      - file: book/syllabus
      - file: book/notation
  - caption: Foundations
    numbered: 2
    chapters:
      - glob: book/foundations/*
  - caption: Batch estimation
    numbered: 2
    chapters:
      - glob: book/batch/*
  - caption: Sequential estimation
    numbered: 2
    chapters:
      - glob: book/sequential/*
  - caption: Smoothing
    numbered: 2
    chapters:
      - glob: book/smoothing/*
  - caption: Applications
    numbered: 2
    chapters:
      - glob: book/applications/*
  - caption: Library guide
    chapters:
      - file: docs/guide
      - file: docs/models
      - file: docs/measurements
      - file: docs/smoothing
      - file: docs/applications
      - file: docs/carrier-phase
      - file: docs/command-line
      - file: docs/cases
      - file: docs/files
      - file: docs/performance
  - caption: Teaching and contributing
    chapters:
      - file: docs/teaching
      - file: docs/writing
      - file: docs/homework
      - file: docs/extending
      - file: docs/architecture
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/algorithms
      - file: book/api/index
        sections:
          - file: book/api/model
          - file: book/api/batch
          - file: book/api/filters
          - file: book/api/smoothers
          - file: book/api/diagnostics
          - file: book/api/orbit
          - file: book/api/applications
          - file: book/api/io
          - file: book/api/scenarios
          - file: book/api/linalg
          - file: book/api/teaching
          - file: book/api/homework
          - file: book/api/errors
      - file: book/bibliography
