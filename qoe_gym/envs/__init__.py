"""The adapters from a simulator to Gymnasium and PettingZoo."""
