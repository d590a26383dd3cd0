from wattlake.cli import main

raise SystemExit(main())
