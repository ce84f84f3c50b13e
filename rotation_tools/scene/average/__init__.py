"""Average in a scene: read orientations, turn things to their goals, and carry animation into new rolls."""
