"""The network's equations for one time step, and the driver that runs the kernel on them."""
