// The validator's badge would send the document's address to an outside host.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#viewer", validatorUrl: null, deepLinking: true });
