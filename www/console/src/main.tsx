import { render } from "preact";
import { App } from "./shell/App";
import "./styles/theme.css";
import "./styles/layout.css";
import "./styles/split.css";
import "./styles/controls.css";
import "./styles/content.css";
import "./styles/overlays.css";
import "./styles/code.css";
import "./styles/screens.css";

render(<App />, document.getElementById("console")!);
