"""Load profiles (Lastgänge): laid together, judged and measured, a month at a time."""
