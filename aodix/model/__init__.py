"""An Aodix project in musical terms."""
