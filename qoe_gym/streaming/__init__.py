"""What the video systems share: the player, its client rules and synthetic links."""
