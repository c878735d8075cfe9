"""Files of counts and detections to counts for the cells of a model."""
