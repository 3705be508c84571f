"""Controllers that split the load between a battery and a supercapacitor bank."""
