import "uplot/dist/uPlot.min.css";
import "./styles/theme.css";
import "./styles/shell.css";
import "./styles/controls.css";
import "./styles/content.css";
import "./styles/charts.css";
import "./styles/views.css";
import "./styles/list.css";
import "./styles/overlays.css";
import { startKeys } from "./keys.ts";
import { startRouter } from "./router.ts";
import { startShell } from "./shell.ts";
import { startTheme } from "./theme.ts";

startTheme();
startShell();
startKeys();
startRouter();
