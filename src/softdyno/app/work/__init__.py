"""What the app asks of softdyno, and the processes in which that is answered."""
