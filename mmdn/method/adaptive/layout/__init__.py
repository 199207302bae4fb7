"""Where on the surveyed front the μ points should go, and points that are about there."""
