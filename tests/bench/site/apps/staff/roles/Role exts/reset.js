import { documented } from "../../documented.js";

export default documented("Reset password");
