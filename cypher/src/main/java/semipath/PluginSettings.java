package semipath;

import org.neo4j.configuration.Config;
import org.neo4j.configuration.Description;
import org.neo4j.configuration.SettingImpl;
import org.neo4j.configuration.SettingValueParsers;
import org.neo4j.configuration.SettingsDeclaration;
import org.neo4j.graphdb.config.Setting;
import org.neo4j.string.SecureString;
import semipath.service.ServiceClient;

/** Where the service is, and whether to log commits: neo4j.conf says so, or else the server's environment. */
public final class PluginSettings implements SettingsDeclaration {
    private static final String DEFAULT_URL = "http://127.0.0.1:8000";

    @Description("The address of the Semipath service. If unset, the variable SEMIPATH_URL.")
    public static final Setting<String> URL = SettingImpl.newBuilder(
                    "dbms.semipath.url", SettingValueParsers.STRING, null)
            .build();

    @Description("The key of the Semipath service. If unset, the variable SEMIPATH_API_KEY.")
    public static final Setting<SecureString> API_KEY = SettingImpl.newBuilder(
                    "dbms.semipath.api_key", SettingValueParsers.SECURE_STRING, null)
            .build();

    @Description("Whether to log commits for the Semipath service. If unset, the variable SEMIPATH_CHANGE_LOG.")
    public static final Setting<Boolean> CHANGE_LOG = SettingImpl.newBuilder(
                    "dbms.semipath.change_log", SettingValueParsers.BOOL, null)
            .build();

    /** Neo4j's service loader calls this. */
    public PluginSettings() {}

    static ServiceClient client(Config config) {
        SecureString key = config.get(API_KEY);
        return new ServiceClient(
                firstSet(config.get(URL), System.getenv("SEMIPATH_URL"), DEFAULT_URL),
                firstSet(key == null ? null : key.getString(), System.getenv("SEMIPATH_API_KEY")));
    }

    static boolean logsChanges(Config config) {
        Boolean configured = config.get(CHANGE_LOG);
        return configured != null
                ? configured
                : !"false".equalsIgnoreCase(firstSet(System.getenv("SEMIPATH_CHANGE_LOG")));
    }

    private static String firstSet(String... candidates) {
        for (String candidate : candidates) {
            if (candidate != null && !candidate.isBlank()) {
                return candidate.strip();
            }
        }
        return null;
    }
}
