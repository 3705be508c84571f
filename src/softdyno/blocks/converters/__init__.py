"""What joins a supercapacitor bank to the battery."""
