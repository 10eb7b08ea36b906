"""What probed points share: probes, machine, temperature and sensors."""
