"""Why a plan is as it is: for each request, each limit and each wagon."""
