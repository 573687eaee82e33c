"""Plan evaluation, the simulator, dispatch rules and relocation policies."""
