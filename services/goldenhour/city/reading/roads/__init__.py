"""Road maps in each supported format, all read into `Ways`. Start at `road_file`."""
