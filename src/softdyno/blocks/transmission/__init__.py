"""What carries torque from an engine or a motor to the wheels."""
