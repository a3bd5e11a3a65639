"""What a sweep shows before any fit: noise, activity, wrong rows and samples, DC and delay."""
