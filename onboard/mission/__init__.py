"""What the ground has set and the plan in force. Only `Mission.apply` changes them."""
