# shellcheck shell=bash
# Neo4j's image runs this before each start. With a volume at /plugins, it loads plugins from there alone.
semipath_jar="${NEO4J_HOME}/plugins/semipath.jar"
semipath_folder="${NEO4J_server_directories_plugins:-/plugins}"
if [ -d "${semipath_folder}" ] && ! cmp -s "${semipath_jar}" "${semipath_folder}/semipath.jar"; then
  if ! cp "${semipath_jar}" "${semipath_folder}/"; then
    echo "The Semipath plugin cannot be copied to ${semipath_folder}. Mount that volume writable." >&2
    exit 1
  fi
fi
