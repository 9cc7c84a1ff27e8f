"""``python -m kepsolve``. This is the one place in the library that imports the command line."""

from kepsolve_pipeline.cli import main

if __name__ == "__main__":
    main(prog_name="kepsolve")
