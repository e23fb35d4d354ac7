/* global importScripts */
importScripts("/server-methods/client.js");
ServerMethods.add(1, 2, (sum) => postMessage(sum));
