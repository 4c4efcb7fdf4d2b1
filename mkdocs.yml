site_name: wavetwin
site_description: A live digital twin for wave energy converters on sea trial
site_dir: dist/manual
use_directory_urls: false # so that the pages can be opened from disk

theme:
  name: readthedocs
  highlightjs: false # it would be loaded from the internet

extra_css:
  - manual.css

markdown_extensions:
  - toc:
      permalink: true

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Overview: index.md
  - Start:
      - Tutorial: start/tutorial.md
      - Mooring tutorial: start/mooring-tutorial.md
      - Rehearsing a failure: start/rehearsal.md
      - start/contributing.md
  - Operate:
      - operate/installation.md
      - operate/replay.md
      - operate/calibration.md
      - operate/service.md
      - operate/edge.md
      - operate/console.md
      - operate/alarms.md
      - operate/trial.md
      - operate/advice.md
      - operate/grafana.md
      - operate/deployment.md
  - Understand:
      - understand/filter.md
      - understand/diagnosis.md
      - understand/models.md
      - understand/mechanisms.md
      - understand/validation.md
      - understand/performance.md
      - understand/architecture.md
      - understand/bibliography.md
  - Reference:
      - reference/device-file.md
      - reference/multibody.md
      - reference/data-files.md
      - reference/coefficient-files.md
      - reference/events.md
      - reference/python.md
      - reference/formats.md
      - reference/adding-an-element.md
      - reference/adding-a-kind.md
