# docs/deployment.md has the steps.
apiVersion: v1
kind: ConfigMap
metadata:
  name: hrd-gateway
data:
  gateway.yaml: |
    server:
      hostnames: ["${NODE_NAME}", "${NODE_IP}", hrd-gateway]
    web: {listen: "0.0.0.0:8080", tls: true}
    log: {format: json}
    state_dir: /data/state
    links:
      moxa: {type: tcp, host: 192.0.2.10, port: 4002}
    devices:
      mould1: {driver: procontrol-modbus, link: moxa, address: 1, zones: 12, serial_number: "4711"}
---
# A StatefulSet starts no new pod until the old one is known to be gone, so a bus never has two masters.
# A Deployment makes no such promise, not even with the Recreate strategy.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: hrd-gateway
spec:
  replicas: 1
  serviceName: hrd-gateway
  selector:
    matchLabels: {app: hrd-gateway}
  template:
    metadata:
      labels: {app: hrd-gateway}
    spec:
      nodeSelector: {hrd-gateway/bus: line-1}
      terminationGracePeriodSeconds: 20
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        supplementalGroups: [20] # dialout
      containers:
        - name: hrd-gateway
          image: hrd-gateway:0.2.0
          imagePullPolicy: Never # You build it and load it into the node. A registry's image of this name is not ours.
          args: [run, /etc/hrd-gateway/gateway.yaml]
          env:
            - {name: NODE_NAME, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
            - {name: NODE_IP, valueFrom: {fieldRef: {fieldPath: status.hostIP}}}
          ports:
            - {name: opcua, containerPort: 4840, hostPort: 4840}
            - {name: web, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: web, scheme: HTTPS}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: web, scheme: HTTPS}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: web, scheme: HTTPS}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            # No CPU limit: throttling would stall fieldbus cycles. For a serial port, add the resource that your
            # device plugin offers here, such as `squat.ai/serial: 1`.
            limits: {memory: 512Mi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/hrd-gateway, readOnly: true}
      volumes:
        - {name: config, configMap: {name: hrd-gateway}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: hrd-gateway
spec:
  selector: {app: hrd-gateway}
  ports:
    - {name: opcua, port: 4840}
    - {name: web, port: 8080}
