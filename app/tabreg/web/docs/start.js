// Behind a proxy's path prefix only the browser knows where the service is, so the document is told here.
fetch("openapi.json").then((answer) => answer.json()).then((spec) => {
  spec.servers = [{ url: new URL(".", document.baseURI).href.replace(/\/$/, "") }];
  // The validator's badge would send the document's address to an outside host.
  SwaggerUIBundle({ spec, dom_id: "#viewer", validatorUrl: null, deepLinking: true });
});
