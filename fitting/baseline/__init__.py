"""Expected demand for every series, cycle and period, from earlier cycles only. `forecaster.py` joins the parts."""
