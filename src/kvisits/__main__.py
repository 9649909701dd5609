"""`python -m kvisits`."""

from kvisits.cli import main

if __name__ == "__main__":
    main()
