# Three mesh nodes, for Kubernetes 1.28 or later. docs/deployment.md has the steps.
# Before you apply it, set the image and create the Secret named mempool-mesh.

# Clients connect here. It sends them only to pods that are ready.
apiVersion: v1
kind: Service
metadata:
  name: mempool-mesh
  labels:
    app.kubernetes.io/name: mempool-mesh
spec:
  selector:
    app.kubernetes.io/name: mempool-mesh
  ports:
    - name: http
      port: 7000
      targetPort: http
---
# Gives each pod a DNS name, such as mempool-mesh-0.mempool-mesh-peers, by which its peers find it.
apiVersion: v1
kind: Service
metadata:
  name: mempool-mesh-peers
  labels:
    app.kubernetes.io/name: mempool-mesh
spec:
  clusterIP: None
  # A pod catches up with its peers before it is ready, and stays a member while its Ethereum node is down.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: mempool-mesh
  ports:
    - name: mesh
      port: 7001
      targetPort: mesh
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: mempool-mesh
  labels:
    app.kubernetes.io/name: mempool-mesh
spec:
  maxUnavailable: 1
  # Otherwise an outage of the Ethereum nodes would block every drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: mempool-mesh
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mempool-mesh
  labels:
    app.kubernetes.io/name: mempool-mesh
spec:
  replicas: 3
  serviceName: mempool-mesh-peers
  # One pod whose Ethereum node is down must not keep the others from starting. Updates still go one pod at a time.
  podManagementPolicy: Parallel
  # Time for subscribers to get a cursor that a pod with an empty volume accepts, before the next pod stops.
  minReadySeconds: 15
  selector:
    matchLabels:
      app.kubernetes.io/name: mempool-mesh
  template:
    metadata:
      labels:
        app.kubernetes.io/name: mempool-mesh
    spec:
      # A Service named networking or pub0sub would set NETWORKING_PORT or PUB0SUB_PORT, which are settings, to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 15
      securityContext:
        # The image's user, node. The kubelet can check runAsNonRoot only against a number.
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        # Otherwise each start would open the key and the history to the group.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: mempool-mesh
      containers:
        - name: mempool-mesh
          # Build it from the Dockerfile, and push it to your own registry.
          image: registry.example/mempool-mesh:0.2.0
          args: [--config, /etc/mempool-mesh/settings.env]
          # These override settings.env.
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            # With this, settings.env can give each pod its own Ethereum node: RPCUrl=http://geth-${POD_INDEX}.geth:8545
            - name: POD_INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: NODE_NAME
              value: $(POD_NAME)
            - name: NETWORKING_ENABLED
              value: "true"
            - name: NETWORKING_SECRET
              valueFrom:
                secretKeyRef:
                  name: mempool-mesh
                  key: networking-secret
            # Three bootstrap nodes, so that any of them, pod 0 too, can rejoin with an empty volume. The Service's own
            # name would not do: it can resolve to the pod that asks, which then never tries that address again.
            - name: NETWORKING_BOOTSTRAP
              value: "/dns4/mempool-mesh-0.mempool-mesh-peers/tcp/7001,\
                /dns4/mempool-mesh-1.mempool-mesh-peers/tcp/7001,\
                /dns4/mempool-mesh-2.mempool-mesh-peers/tcp/7001"
            - name: NETWORKING_DISCOVERY_MODE
              value: "2"
            # A pod keeps its name when it is replaced, and loses its IP address.
            - name: NETWORKING_ANNOUNCE
              value: /dns4/$(POD_NAME).mempool-mesh-peers/tcp/7001
            # Change this together with the volume's size.
            - name: HISTORY_MAX_SIZE
              value: 16GiB
            # Change this together with the memory limit.
            - name: NODE_OPTIONS
              value: --max-old-space-size=1536
          ports:
            - name: http
              containerPort: 7000
            - name: mesh
              containerPort: 7001
          startupProbe:
            httpGet:
              path: /livez
              port: http
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          # Never /v1/stat: a restart does not cure an outage of the Ethereum node.
          livenessProbe:
            httpGet:
              path: /livez
              port: http
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /v1/stat
              port: http
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          lifecycle:
            # The Service must stop sending clients here before SIGTERM tells the subscribers to reconnect.
            preStop:
              exec:
                command: [sleep, "5"]
          # For the largest pools. There is no CPU limit, because throttling would delay every event.
          resources:
            requests:
              cpu: "2"
              memory: 2Gi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /data
            - name: settings
              mountPath: /etc/mempool-mesh
              readOnly: true
            # For SQLite's temporary files.
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: settings
          secret:
            secretName: mempool-mesh
            items:
              - key: settings.env
                path: settings.env
        - name: tmp
          emptyDir:
            sizeLimit: 1Gi
  volumeClaimTemplates:
    # It must be a block device or a local disk. SQLite's write-ahead log does not work over a network file system.
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 20Gi
