from windowlib.cli import main

raise SystemExit(main())
