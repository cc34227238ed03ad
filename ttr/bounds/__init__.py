"""Lower bounds, by sharing the activities' costs out among cycles. See docs/method.md."""
