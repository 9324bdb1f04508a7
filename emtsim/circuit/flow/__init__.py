"""The power flow, which gives each machine and load the point that it starts from."""
