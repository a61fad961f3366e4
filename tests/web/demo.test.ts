// The tests that only read the demo's data. They share a process so that the service is filled once.
import "./demo/overview.ts";
import "./demo/clusters.ts";
import "./demo/cluster.ts";
import "./demo/findings.ts";
import "./demo/projects.ts";
import "./demo/insights.ts";
import "./demo/reports.ts";
import "./demo/collection.ts";
import "./demo/outages.ts";
import "./demo/keyboard.ts";
import "./demo/appearance.ts";
import "./demo/delivery.ts";
