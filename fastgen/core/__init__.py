"""What every part uses: settings, safe file writing and progress bars."""
