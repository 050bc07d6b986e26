"""What a replay of an animal's trials stores, shows and exports."""
