"""`python -m kvisits`."""

if __name__ == "__main__":
    try:
        from kvisits.cli import main
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    main()
