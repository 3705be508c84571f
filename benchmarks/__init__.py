"""Speed, validation, and the rebuilding of shipped parts. Run each with `python -m`."""
