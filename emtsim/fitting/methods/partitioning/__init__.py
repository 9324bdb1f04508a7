"""The methods that cut the band into parts and fit each on its own."""
