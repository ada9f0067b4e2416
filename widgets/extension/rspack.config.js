// The default module ids are hashes, one of them of an absolute path. Numbering the modules in
// order gives the same bundle in every checkout, which `make extension-check` relies on.
module.exports = { optimization: { moduleIds: 'natural' } };
