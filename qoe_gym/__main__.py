"""`python -m qoe_gym` is `qoe-gym`."""

from qoe_gym.cli.main import main

if __name__ == "__main__":
    main()
