"""What every component reduces to, and the network that collects it."""
