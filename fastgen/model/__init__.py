"""What a model file holds, and the endless plane that it draws on."""
