// The collector's API. Its address is made absolute because fetch refuses one that inherits a login from the page's.

export const api = (path, options) => fetch(new URL(`api/v1/${path}`, location.origin + location.pathname), options);
