from keycask.cli import main

raise SystemExit(main())
