# must be lines of key: value
- 1
- 2
