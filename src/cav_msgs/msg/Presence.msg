# A node's answer to the roll call.
string node         # its full name
string waiting_for  # empty when it is ready
