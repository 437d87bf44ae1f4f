from fcrp_plugins.cli import main

raise SystemExit(main())
